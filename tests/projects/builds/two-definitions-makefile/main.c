/* Two files define one function, and the Makefile says which each program gets. */
int *device_open(void);
int main(void) {
    int *handle = device_open();
    return *handle; // targets handle: real_device
}
