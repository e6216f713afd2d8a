/* A key that is passed on or assigned may be any key. */
#include <pthread.h>
static pthread_key_t first, second, reused;
static int a, b, c, d;
static void put(pthread_key_t key, void *value) { pthread_setspecific(key, value); }
static void *get(pthread_key_t key) { return pthread_getspecific(key); }
int main(void) {
    pthread_key_create(&first, 0);
    pthread_key_create(&second, 0);
    pthread_key_create(&reused, 0);
    pthread_setspecific(first, &a);
    pthread_setspecific(second, &b);
    put(first, &c);
    reused = second;
    pthread_setspecific(reused, &d);
    int *one = pthread_getspecific(first), *two = pthread_getspecific(second), *any = get(second);
    return *one // includes one: a c // excludes one: b
        + *two // includes two: b d // excludes two: a
        + *any; // includes any: b d
}
