// Preloaded, it lets each close of a file that was written to fail, as it does over a quota on NFS.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// UNISUM_GOOD_CLOSES says how many succeed first.
static int IsDoomed(int descriptor) {
  static long closes = 0;
  char link[64];
  char path[4096] = "";
  struct stat status;
  snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
  return readlink(link, path, sizeof path - 1) > 0 && strstr(path, ".partial-") != NULL &&
         (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY && fstat(descriptor, &status) == 0 &&
         status.st_size > 0 && closes++ >= strtol(getenv("UNISUM_GOOD_CLOSES"), NULL, 10);
}

static int Outcome(int doomed, int result) {
  if (doomed) errno = EDQUOT;
  return doomed ? -1 : result;
}

int close(int descriptor) {
  const int doomed = IsDoomed(descriptor);
  return Outcome(doomed, ((int (*)(int))dlsym(RTLD_NEXT, "close"))(descriptor));
}

int fclose(FILE* file) {
  const int doomed = IsDoomed(fileno(file));
  return Outcome(doomed, ((int (*)(FILE*))dlsym(RTLD_NEXT, "fclose"))(file));
}
