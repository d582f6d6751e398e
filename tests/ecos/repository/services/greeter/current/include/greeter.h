const char *greeting(void);
int greet(void);
