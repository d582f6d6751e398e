extern const char motto[];
char *shout(char *text);
