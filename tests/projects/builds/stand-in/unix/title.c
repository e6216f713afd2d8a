char real[8];
char *title(void) { return real; }
