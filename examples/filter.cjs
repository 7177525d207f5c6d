// Compresses standard input to standard output, or decompresses it with -d, from Node.
// It needs `npm install koffi`, and liblzlfs.so.0 where the dynamic loader finds it.
const { buffer } = require("node:stream/consumers");
const lzlfs = require("koffi").load("liblzlfs.so.0");

const oneShot = (name) =>
  lzlfs.func(`int ${name}(void *ctx, const void *src, size_t len, void *dst, size_t cap, _Out_ size_t *written)`);
const compress = oneShot("lzlfs_compress");
const decompress = oneShot("lzlfs_decompress");
const compressBound = lzlfs.func("size_t lzlfs_compress_bound(size_t len)");
const decompressedSize = lzlfs.func("int lzlfs_decompressed_size(const void *src, size_t len, _Out_ uint64_t *size)");
const strerror = lzlfs.func("const char *lzlfs_strerror(int status)");

// Makes a call whose last argument receives a number, and returns that number.
function call(fn, ...args) {
  const result = [0];
  const status = fn(...args, result);
  if (status !== 0) throw new Error(strerror(status));
  return Number(result[0]);
}

buffer(process.stdin).then((input) => {
  const restoring = process.argv[2] === "-d";
  const room = restoring ? call(decompressedSize, input, input.length) : Number(compressBound(input.length));
  const output = Buffer.allocUnsafe(room);
  const length = call(restoring ? decompress : compress, null, input, input.length, output, room);
  process.stdout.write(output.subarray(0, length));
});
