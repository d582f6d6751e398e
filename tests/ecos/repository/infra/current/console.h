int console_line(const char *text);
