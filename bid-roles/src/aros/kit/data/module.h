/* Modules on the host: their base, and how a program opens and closes one. */

#ifndef AROS_MODULE_H
#define AROS_MODULE_H

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

typedef void (*AROS_Function)(void);

/* Every module's base starts with this. */
struct Library {
    const char *lib_Name;
    const char *lib_IdString;
    unsigned lib_Version;
    unsigned lib_Revision;
    unsigned lib_OpenCnt;
    /* Entry N is lib_Functions[N - 1]. 1 to 4 are open, close, expunge and a reserved one. */
    const AROS_Function *lib_Functions;
};

struct LibHeader {
    struct Library lh_LibNode;
};

/* Null if the file cannot be loaded, is older than `version`, or its init function refuses. */
static inline struct Library *AROS_OpenModule(const char *path, unsigned version)
{
    void *file = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void *entry = file ? dlsym(file, "AROS_ModuleEntry") : 0;
    return entry ? ((struct Library *(*)(unsigned))entry)(version) : 0;
}

static inline void AROS_CloseModule(struct Library *base)
{
    if (base)
        ((void (*)(struct Library *))base->lib_Functions[1])(base);
}

/* For a link library. AROS_ROOT in the environment replaces the AROSDIR of the build. */
static inline struct Library *AROS_AutoOpen(const char *root, const char *name, unsigned version)
{
    const char *moved = getenv("AROS_ROOT");
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", moved ? moved : root, name);
    struct Library *base = AROS_OpenModule(path, version);
    if (!base) {
        const char *reason = dlerror();
        fprintf(stderr, "cannot open version %u of %s: %s\n", version, path,
                reason ? reason : "it is too old, or failed to start");
        exit(20);
    }
    return base;
}

/* Defines `name` as a jump to the function in `slot`, whatever its arguments are. */
#if defined(__x86_64__) && !defined(AROS_PORTABLE_STUBS)
#define AROS_STUB(name, slot)                                            \
    __attribute__((used, visibility("hidden"))) AROS_Function slot;      \
    __asm__(".pushsection .text\n.globl " #name "\n.hidden " #name "\n" \
            ".type " #name ", @function\n" #name ": jmp *" #slot "(%rip)\n.popsection");
#else
/* Passes on up to 256 bytes of the arguments that are on the stack. */
#define AROS_STUB(name, slot)                                                            \
    static AROS_Function slot;                                                           \
    __attribute__((visibility("hidden"))) void *slot##_stub(void) __asm__(#name);        \
    void *slot##_stub(void)                                                              \
    {                                                                                    \
        __builtin_return(__builtin_apply(slot, __builtin_apply_args(), 256));            \
    }
#endif

#endif
