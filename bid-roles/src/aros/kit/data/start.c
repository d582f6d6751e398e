/* The same in every module: its base, the first four entries of its table, and its entry point. */

/* The base starts with a struct Library, whatever else its type holds. */
static union {
    struct Library library;
    LIBBASETYPE base;
} aros_storage;

LIBBASETYPEPTR LIBBASE;
static int aros_started;

/* The module may define these. Init returns 0 to refuse. */
__attribute__((weak, visibility("hidden"))) int LC_BUILDNAME(InitLib)(LIBBASETYPEPTR base);
__attribute__((weak, visibility("hidden"))) void LC_BUILDNAME(ExpungeLib)(LIBBASETYPEPTR base);

#if NOLIBHEADER
#define AROS_HEADER(name) LC_BUILDNAME(name)
struct Library *LC_BUILDNAME(OpenLib)(struct Library *library);
void LC_BUILDNAME(CloseLib)(struct Library *library);
#else
#define AROS_HEADER(name) LibHeader_##name
#endif

static void LibHeader_ExpungeLib(struct Library *library)
{
    if (NOEXPUNGE || library->lib_OpenCnt > 0 || !aros_started)
        return;
    if (LC_BUILDNAME(ExpungeLib))
        LC_BUILDNAME(ExpungeLib)(LIBBASE);
    aros_started = 0;
}

__attribute__((unused)) static struct Library *LibHeader_OpenLib(struct Library *library)
{
    library->lib_OpenCnt++;
    return library;
}

__attribute__((unused)) static void LibHeader_CloseLib(struct Library *library)
{
    if (library->lib_OpenCnt > 0)
        library->lib_OpenCnt--;
    LibHeader_ExpungeLib(library);
}

#if AROS_HAS_TABLE
const AROS_Function LIBFUNCTABLE[AROS_TABLE_SIZE] = {
    (AROS_Function)AROS_HEADER(OpenLib),
    (AROS_Function)AROS_HEADER(CloseLib),
    (AROS_Function)LibHeader_ExpungeLib,
    AROS_TABLE_CELLS
};
#else
extern const AROS_Function LIBFUNCTABLE[];
#endif

struct Library *AROS_ModuleEntry(unsigned version)
{
    struct Library *library = &aros_storage.library;
    if (version > VERSION_NUMBER)
        return 0;
    if (!aros_started) {
        *library = (struct Library){NAME_STRING, VERSION_STRING, VERSION_NUMBER, REVISION_NUMBER, 0, LIBFUNCTABLE};
        LIBBASE = (LIBBASETYPEPTR)&aros_storage.base;
        if (LC_BUILDNAME(InitLib) && !LC_BUILDNAME(InitLib)(LIBBASE))
            return 0;
        aros_started = 1;
    }
    return ((struct Library *(*)(struct Library *))LIBFUNCTABLE[0])(library);
}
