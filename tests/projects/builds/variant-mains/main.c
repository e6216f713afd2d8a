/* One file is the `main` of two programs. */
void pack(void), unpack(void), run(void (*)(void));
int main(void) { run(MODE); }
