typedef int *ref;
