/* -D counts, also inside -Wp. */
static int right, wrong;
int main(void) {
#if defined RIGHT && defined ALSO
    int *p = &right;
#else
    int *p = &wrong;
#endif
    return *p; // targets p: right // excludes p: wrong // expect: nothing
}
