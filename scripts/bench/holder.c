// Takes memory that compresses to about a third, and then sleeps. It is built by the benchmark.
//   holder MIB MIB_PER_SECOND
// It prints a line once it holds all of it.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(int count, char **words) {
  if (count < 3) return 2;
  uint64_t state = getpid();
  for (long mib = atol(words[1]); mib > 0; mib--) {
    volatile uint64_t *block = malloc(1 << 20);
    if (!block) return 1;
    for (int page = 0; page < 256; page++)
      for (int word = 0; word < 160; word++) block[512 * page + word] = state = state * 6364136223846793005 + 1;
    usleep(1000000 / atol(words[2]));
  }
  puts("holding");
  fflush(stdout);
  pause();
}
