/* A stand-in loses to the real thing. */
char *title(void);
int main(void) {
    char *name = title();
    return *name; // targets name: real
}
