/* Multiplies by the IOC variable scaleFactor. */
double scaled(double value);
