/* Preloaded into the command, this makes the local disk behave like the file system that MOCK names.
 *
 * MOCK              Like            Behaviour
 * late-errors       NFS, sshfs      A write to a file is dropped. Only closing that file says so, with EDQUOT
 * failing-close     An object store Writes and syncs work, and closing a file that was written gives EIO
 * plain-rename      exFAT, rclone   There are no hard links, and rename takes no flags
 * no-dir-sync       SMB             Syncing a directory gives EINVAL
 * failing-dir-sync  A failing disk  Syncing a directory gives EIO
 * closed-dir        Mode 733        A directory cannot be opened, not even by root
 * append-only       chattr +a       A file opens for writing only to append, and cannot be cut
 * no-locks          NFS, no lockd   flock gives ENOLCK
 * other-host        sshfs           flock does nothing, and an open file has the size that it last knew
 * bad-sector        A failing disk  Reads that touch the 4 KiB at MOCK_OFFSET give EIO
 * other-group       Not a member    A file's owner and group cannot be changed
 * failing-times     A failing disk  Setting a file's times gives EIO
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Calls the C library's function of this name. */
#define NEXT(name, ...) ((typeof(name) *)dlsym(RTLD_NEXT, #name))(__VA_ARGS__)

/* What is known of each descriptor. The command keeps few open. */
static struct { bool is_written, has_size; off64_t size; } files[256];

static bool mocks(const char *name) { return strcmp(getenv("MOCK"), name) == 0; }

static int refuse(int number) {
    errno = number;
    return -1;
}

static bool has_type(int fd, mode_t type) {
    struct stat64 status;
    return fstat64(fd, &status) == 0 && (status.st_mode & S_IFMT) == type;
}

/* The command makes these two calls without the C library, so the kernel must refuse them. */
__attribute__((constructor)) static void restrict_renaming(void) {
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_linkat, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_renameat2, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[4])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof rules / sizeof *rules, rules};
    if (!mocks("plain-rename")) return;
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
        abort();
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    if (mocks("append-only") && (flags & O_ACCMODE) != O_RDONLY && !(flags & O_APPEND))
        return refuse(EPERM);
    /* A client appends by writing at the end that it knows. */
    int fd = NEXT(open64, path, mocks("other-host") ? flags & ~O_APPEND : flags, mode);
    if (fd >= 0 && mocks("closed-dir") && has_type(fd, S_IFDIR)) {
        close(fd);
        return refuse(EACCES);
    }
    struct stat64 status;
    if (fd >= 0 && mocks("other-host") && fstat64(fd, &status) == 0 && status.st_size > 0) {
        files[fd].has_size = true;
        files[fd].size = status.st_size;
    }
    return fd;
}

int close(int fd) {
    bool is_written = files[fd].is_written;
    files[fd].is_written = files[fd].has_size = false;
    int result = NEXT(close, fd);
    if (is_written && mocks("late-errors")) return refuse(EDQUOT);
    return is_written && mocks("failing-close") ? refuse(EIO) : result;
}

ssize_t write(int fd, const void *bytes, size_t len) {
    files[fd].is_written = has_type(fd, S_IFREG);
    return files[fd].is_written && mocks("late-errors") ? (ssize_t)len : NEXT(write, fd, bytes, len);
}

ssize_t pwrite64(int fd, const void *bytes, size_t len, off64_t offset) {
    ssize_t done = NEXT(pwrite64, fd, bytes, len, offset);
    files[fd].is_written = true;
    if (done > 0) files[fd].size = offset + done;
    return done;
}

ssize_t pread64(int fd, void *bytes, size_t len, off64_t offset) {
    if (mocks("bad-sector")) {
        off64_t bad = atoll(getenv("MOCK_OFFSET"));
        if (offset < bad + 4096 && offset + (off64_t)len > bad) return refuse(EIO);
    }
    if (files[fd].has_size && offset + (off64_t)len > files[fd].size)
        len = offset < files[fd].size ? files[fd].size - offset : 0;
    return NEXT(pread64, fd, bytes, len, offset);
}

int statx(int fd, const char *path, int flags, unsigned mask, struct statx *status) {
    int result = NEXT(statx, fd, path, flags, mask, status);
    if (result == 0 && fd >= 0 && files[fd].has_size) status->stx_size = files[fd].size;
    return result;
}

int ftruncate64(int fd, off64_t size) {
    if (mocks("append-only")) return refuse(EPERM);
    files[fd].size = size;
    return NEXT(ftruncate64, fd, size);
}

int fsync(int fd) {
    if (mocks("no-dir-sync") && has_type(fd, S_IFDIR)) return refuse(EINVAL);
    if (mocks("failing-dir-sync") && has_type(fd, S_IFDIR)) return refuse(EIO);
    return NEXT(fsync, fd);
}

int flock(int fd, int operation) {
    if (mocks("no-locks")) return refuse(ENOLCK);
    return mocks("other-host") ? 0 : NEXT(flock, fd, operation);
}

int fchown(int fd, uid_t owner, gid_t group) {
    return mocks("other-group") ? refuse(EPERM) : NEXT(fchown, fd, owner, group);
}

int futimens(int fd, const struct timespec times[2]) {
    return mocks("failing-times") ? refuse(EIO) : NEXT(futimens, fd, times);
}
