// Programs that are not ours, and how long they take, for holding the canary against. It is built by the benchmark.
//   witness FILE MIB COMMAND...
// One process reads every page of a mapped file ten times a second, and another starts COMMAND twice a second.
// Each line of output is a kind, a start and a duration in ms. "zero" is when the first byte came on stdin.
// Standard input is copied to descriptor 3, and its end is the witness's.
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static volatile char *pages;
static size_t size;
static char **command;

static long now_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void read_pages(void) {
  for (size_t at = 0; at < size; at += 4096) (void)pages[at];
}

static void start_command(void) {
  pid_t pid = vfork();
  if (pid == 0) {
    execvp(command[0], command);
    _exit(127);
  }
  waitpid(pid, NULL, 0);
}

static void repeat(const char *kind, void (*work)(void), long period_ms) {
  if (fork() != 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (;;) {
    long start_ms = now_ms();
    work();
    long took_ms = now_ms() - start_ms;
    dprintf(1, "%s %ld %ld\n", kind, start_ms, took_ms);
    if (took_ms < period_ms) usleep((period_ms - took_ms) * 1000);
  }
}

int main(int count, char **words) {
  if (count < 4) return 2;
  size = atol(words[2]) << 20;
  pages = mmap(NULL, size, PROT_READ, MAP_SHARED, open(words[1], O_RDONLY), 0);
  command = words + 3;
  repeat("mapped", read_pages, 100);
  repeat("started", start_command, 500);
  char buffer[4096];
  for (long length, is_first = 1; (length = read(0, buffer, sizeof buffer)) > 0; is_first = 0) {
    if (is_first) dprintf(1, "zero %ld 0\n", now_ms());
    if (write(3, buffer, length) < 0) return 1;
  }
  // A beat that the end of the load has just set free still gets its line.
  sleep(2);
}
