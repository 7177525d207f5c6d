// Compresses standard input to standard output, or decompresses it with -d, behind a small C++ class.
#include <iostream>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

#include <lzlfs.h>

class Lzlfs {
public:
    explicit Lzlfs(unsigned level) {
        if (!ctx_) throw std::bad_alloc();
        check(lzlfs_set(ctx_.get(), LZLFS_LEVEL, level));
    }

    std::string compress(std::string_view plain) {
        return run(lzlfs_compress, plain, lzlfs_compress_bound(plain.size()));
    }

    std::string decompress(std::string_view packed) {
        uint64_t size;
        lzlfs_status status = lzlfs_decompressed_size(packed.data(), packed.size(), &size);
        if (status != LZLFS_OK) throw std::runtime_error(lzlfs_strerror(status));
        return run(lzlfs_decompress, packed, size);
    }

private:
    std::string run(decltype(lzlfs_compress) call, std::string_view input, size_t room) {
        std::string output(room, '\0');
        size_t len;
        check(call(ctx_.get(), input.data(), input.size(), output.data(), output.size(), &len));
        output.resize(len);
        return output;
    }

    void check(lzlfs_status status) const {
        if (status != LZLFS_OK) throw std::runtime_error(lzlfs_last_error(ctx_.get()));
    }

    std::unique_ptr<lzlfs_ctx, decltype(&lzlfs_free)> ctx_{lzlfs_new(), lzlfs_free};
};

int main(int argc, char **argv) try {
    std::string input(std::istreambuf_iterator<char>(std::cin), {});
    Lzlfs lzlfs(5);
    bool decompress = argc > 1 && std::string_view(argv[1]) == "-d";
    return std::cout << (decompress ? lzlfs.decompress(input) : lzlfs.compress(input)) << std::flush ? 0 : 1;
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
