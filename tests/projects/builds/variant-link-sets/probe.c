int *socket_of(void);
int main(void) {
    int *p = socket_of();
    return *p; // targets p: listening
}
