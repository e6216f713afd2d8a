/* An extension module for CPython. */
#include <Python.h>

static int x, y;
typedef struct { PyObject_HEAD int *target; } Probe;
static int *seen_by_method, *seen_in_state;
static void *released;

static PyObject *probe_read(Probe *self, PyObject *arguments) { seen_by_method = self->target; Py_RETURN_NONE; }
static PyMethodDef probe_methods[] = {{"read", (PyCFunction)probe_read, METH_VARARGS}, {NULL}};
static PyTypeObject probe_type = {PyVarObject_HEAD_INIT(NULL, 0) .tp_methods = probe_methods};

static void own_objects(void) {
    Probe *probe = PyObject_New(Probe, &probe_type);
    probe->target = &x;
    seen_by_method; // has x
}

static void release(PyObject *capsule) { released = PyCapsule_GetPointer(capsule, "x"); }
static void capsules(void) {
    PyObject *left = PyCapsule_New(&x, "x", release), *right = PyCapsule_New(&y, "y", NULL);
    PyCapsule_GetPointer(right, "y"); // is y
    released; // is x
    Py_TYPE(left); // has external
}

static void containers(void) {
    PyObject *list = PyList_New(1), *tuple = PyTuple_New(1), *map = PyDict_New();
    PyObject *item = PyLong_FromVoidPtr(&x), *other = PyLong_FromVoidPtr(&y);
    PyList_Append(list, item);
    PyTuple_SET_ITEM(tuple, 0, other);
    PyDict_SetItemString(map, "key", other);
    PyList_GetItem(list, 0); // has PyLong_FromVoidPtr(&x); lacks PyLong_FromVoidPtr(&y)
    PyList_GET_ITEM(list, 0); // has PyLong_FromVoidPtr(&x)
    PyTuple_GetItem(tuple, 0); // has PyLong_FromVoidPtr(&y)
    PyLong_AsVoidPtr(PyDict_GetItemString(map, "key")); // is y
    PyObject *bytes = PyBytes_FromString("text");
    PyBytes_AsString(bytes) == PyBytes_AS_STRING(bytes); // alias may
}

struct state { int *counter; };
static PyObject *count(PyObject *module, PyObject *arguments) {
    const char *text;
    PyObject *given;
    PyArg_ParseTuple(arguments, "sO", &text, &given);
    text; // has external
    given; // has external
    ((struct state *)PyModule_GetState(module))->counter; // has y
    Py_RETURN_NONE;
}
static PyMethodDef functions[] = {{"count", count, METH_VARARGS}, {NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "probe", NULL, sizeof(struct state), functions};

PyMODINIT_FUNC PyInit_probe(void) {
    PyObject *module = PyModule_Create(&definition);
    ((struct state *)PyModule_GetState(module))->counter = &y;
    PyType_Ready(&probe_type);
    own_objects(), capsules(), containers();
    return module;
}
