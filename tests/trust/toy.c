/* A toolchain that takes a millisecond, for many random builds. What it writes depends on all that
 * a real tool's output depends on: the tool itself, the defines, and the files that it finds.
 *
 *   toy -c ... -MF DEPFILE SOURCE -o OBJECT     joins a source and the headers that it includes
 *   toy crs ARCHIVE OBJECT...                   joins objects
 *   toy -o PROGRAM OBJECT... -LDIR -lNAME       joins objects and libraries
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static int count;
static char **words;
static FILE *out, *depfile;

static void fail(const char *what) {
    fprintf(stderr, "toy: %s\n", what);
    exit(1);
}

static const char *after(const char *option) {
    for (int i = 1; i + 1 < count; i++)
        if (!strcmp(words[i], option)) return words[i + 1];
    return NULL;
}

static void search(const char *option, const char *format, const char *name);

static int join(const char *path) {
    char line[4096], name[256];
    FILE *in = fopen(path, "r");
    if (!in) return 0;
    if (depfile) fprintf(depfile, " %s", path);
    while (fgets(line, sizeof line, in)) {
        if (!strncmp(line, "#error", 6)) fail(line);
        if (sscanf(line, "#include <%255[^>]>", name) == 1) search("-I", "%s/%s", name);
        else fputs(line, out);
    }
    fclose(in);
    return 1;
}

static void search(const char *option, const char *format, const char *name) {
    char path[4096];
    for (int i = 1; i < count; i++) {
        if (strncmp(words[i], option, 2)) continue;
        snprintf(path, sizeof path, format, words[i] + 2, name);
        if (join(path)) return;
    }
    fail(name);
}

int main(int argc, char **argv) {
    struct stat self;
    count = argc;
    words = argv;
    const char *output = after("-o") ? after("-o") : after("crs");
    if (!output || stat("/proc/self/exe", &self) || !(out = fopen(output, "w"))) fail("no output");
    if (after("-MF") && (depfile = fopen(after("-MF"), "w"))) fprintf(depfile, "%s:", output);
    fprintf(out, "made by a tool of %ld bytes\n", (long)self.st_size);
    for (int i = 1; i < argc; i++) {
        const char *suffix = strrchr(argv[i], '.');
        int is_input = suffix && (!strcmp(suffix, ".c") || !strcmp(suffix, ".o")) && argv[i] != output;
        if (!strncmp(argv[i], "-D", 2)) fprintf(out, "%s\n", argv[i]);
        else if (!strncmp(argv[i], "-l", 2)) search("-L", "%s/lib%s.a", argv[i] + 2);
        else if (is_input && !join(argv[i])) fail(argv[i]);
    }
    return 0;
}
