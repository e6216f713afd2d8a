int *device_open(void);
int main(void) {
    int *handle = device_open();
    return *handle; // targets handle: remote_proxy
}
