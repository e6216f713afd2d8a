char *title(void) { return 0; }
