/* A pointer into a GLib array or a Python bytes object is stale once that has grown. */
typedef struct _GArray { char *data; unsigned len; } GArray;
typedef struct _object { long count; void *ob_type; } PyObject;
GArray *g_array_append_vals(GArray *, const void *, unsigned);
char *PyBytes_AsString(PyObject *);
int _PyBytes_Resize(PyObject **, long);
int kept_across_growth(GArray *numbers, int more) {
    int *first = (int *)numbers->data;
    g_array_append_vals(numbers, &more, 1);
    return *first; // expect: stale-pointer
}
int read_again(GArray *numbers, int more) {
    int *first = (int *)numbers->data;
    g_array_append_vals(numbers, first, 1);
    first = (int *)numbers->data;
    return *first;
}
int kept_across_resize(PyObject *bytes) {
    char *text = PyBytes_AsString(bytes);
    _PyBytes_Resize(&bytes, 64);
    return text[0]; // expect: stale-pointer
}
