void pack(void) {}
void unpack(void) {}
void run(void (*action)(void)) {
    action(); // targets action: pack unpack
}
