/* Each program gets the variant whose object it links. */
static int connecting, listening;
int *socket_of(void) {
#ifdef SERVER
    int *own = &listening;
#else
    int *own = &connecting;
#endif
    return own; // targets own: connecting listening
}
