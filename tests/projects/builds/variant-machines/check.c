int sample, *pass(int *);
int main(void) {
    int *p = pass(&sample);
    return *p; // targets p: sample
}
