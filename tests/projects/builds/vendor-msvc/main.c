/* Structured exceptions, calling conventions and both generations of SAL. */
#include <windows.h>
struct job { int *state; };
typedef struct job *PJOB;
typedef int *(CALLBACK *GETTER)(IN PJOB job);
static int idle, busy, failed;
_Success_(return != 0) _Ret_maybenull_
static int *CALLBACK state_of(IN OUT PJOB job) { return job->state; }
static void start(__inout PJOB job, __in_ecount(1) int *state, _When_(n > 0, _In_) int n) { job->state = state; }
int __cdecl main(void) {
    struct job job;
    GETTER get = state_of;
    int *seen = &idle, *last;
    __pragma(warning(suppress: 4127))
    __try {
        start(&job, &busy, 1);
        seen = get(&job);
        __asm { int 3 }
        seen = &failed;
    } __except (EXCEPTION_EXECUTE_HANDLER) {
        last = seen; // includes seen: idle busy
    }
    __try { __leave; } __finally { last = job.state; } // targets job.state: busy
    return *last;
}
