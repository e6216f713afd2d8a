/* The database has a comment and a last comma, and -fopenmp defines a macro. */
static int right, wrong;
int main(void) {
#if defined RIGHT && defined _OPENMP
    int *p = &right;
#else
    int *p = &wrong;
#endif
    return *p; // targets p: right // excludes p: wrong // expect: nothing
}
