// Jobs whose need of memory is known. It is built by the benchmark.
//   job anonymous MIB       fills that much, and keeps reading it
//   job mapped FILE         keeps reading every page of a file, so it needs the file's size
//   job stream MIB FILE...  holds that much, and reads each file once
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void read_often(volatile char *pages, size_t size) {
  for (int round = 0; round < 20; round++) {
    for (size_t at = 0; at < size; at += 4096) (void)pages[at];
    usleep(50000);
  }
}

int main(int count, char **words) {
  if (count < 3) return 2;
  if (words[1][0] == 'm') {
    int fd = open(words[2], O_RDONLY);
    size_t size = lseek(fd, 0, SEEK_END);
    read_often(mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0), size);
    return 0;
  }
  size_t size = atol(words[2]) << 20;
  volatile char *held = malloc(size);
  for (size_t at = 0; at < size; at += 4096) held[at] = 1;
  if (words[1][0] == 'a') read_often(held, size);
  static char buffer[1 << 16];
  for (int index = 3; index < count; index++) {
    int fd = open(words[index], O_RDONLY);
    while (read(fd, buffer, sizeof buffer) > 0) {}
    close(fd);
  }
}
