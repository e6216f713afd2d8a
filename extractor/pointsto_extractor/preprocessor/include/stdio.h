#pragma once
#include <stddef.h>
#include <stdarg.h>
typedef struct _IO_FILE FILE;
extern FILE *stdin, *stdout, *stderr;
#define EOF (-1)
#define BUFSIZ 8192
FILE *fopen(const char *path, const char *mode);
char *fgets(char *buffer, int size, FILE *stream);
