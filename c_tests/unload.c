/* A host that unloads the library, or a plugin that holds it, while a thread that used it lives on. */
#define _POSIX_C_SOURCE 200809L
#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>

#include "check.h"

static const char *plugin_path;

/* The host must not link the library, so it cannot link check.c. */
void check_that(int holds, const char *file, int line, const char *what) {
    if (holds) return;
    fprintf(stderr, "%s:%d: %s fails with %s\n", file, line, what, plugin_path);
    exit(1);
}

static void *load_use_and_unload(void *name) {
    void (*use)(void);
    void *plugin = dlopen(plugin_path, RTLD_NOW);
    CHECK(plugin);
    *(void **)&use = dlsym(plugin, name);
    CHECK(use);
    use();
    CHECK(dlclose(plugin) == 0);
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t thread;
    pthread_key_t key;
    CHECK(argc == 3);
    plugin_path = argv[1];
    CHECK(!dlopen(plugin_path, RTLD_NOW | RTLD_NOLOAD));
    CHECK(pthread_create(&thread, NULL, load_use_and_unload, argv[2]) == 0 && pthread_join(thread, NULL) == 0);

    /* Reloading does not use up the keys for thread-local data. */
    for (int round = 0; round < PTHREAD_KEYS_MAX; round++) load_use_and_unload("write_a_proof");
    CHECK(pthread_key_create(&key, NULL) == 0);
    puts("2 passed, 0 failed");
    return 0;
}
