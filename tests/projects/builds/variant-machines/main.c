int sensor, *pass(int *);
int main(void) {
    int *p = pass(&sensor);
    return *p; // targets p: sensor
}
