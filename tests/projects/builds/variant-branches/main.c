/* Nothing says which variant is linked, so calls and function pointers reach both. */
void *open_store(int *key);
int name;
int main(void) {
    void *(*opener)(int *) = open_store;
    void *direct = open_store(&name), *indirect = opener(&name);
    return direct == indirect; // targets direct: file table // targets indirect: file table
}
