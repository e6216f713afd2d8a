/* A bytes object moves as it grows, and a pointer that is fetched again is right. */
#include <Python.h>
static PyObject *by_a_function(PyObject *bytes) {
    char *out = PyBytes_AsString(bytes);
    if (_PyBytes_Resize(&bytes, 4096) < 0) return NULL;
    out[1] = 'b'; // expect: stale-pointer
    return bytes;
}
static PyObject *fetched_again(PyObject *bytes) {
    char *out = PyBytes_AS_STRING(bytes);
    out[0] = 'a';
    if (_PyBytes_Resize(&bytes, 4096) < 0) return NULL;
    out = PyBytes_AS_STRING(bytes);
    out[1] = 'b';
    return bytes;
}
int main(void) {
    return !by_a_function(PyBytes_FromString("a")) + !fetched_again(PyBytes_FromString("a"));
}
