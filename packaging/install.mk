# `make install` and `make uninstall`.

# A relative LIBDIR, such as lib64, lies under PREFIX.
libdir := $(if $(filter /%,$(LIBDIR)),$(LIBDIR),$(PREFIX)/$(LIBDIR))
cmakedir := $(libdir)/cmake/lzlfs

# The fifth byte of an ELF file is 1 for 32-bit code and 2 for 64-bit code.
POINTER_SIZE = $$((4 * $$(od -An -tu1 -j4 -N1 $(BUILD)/$(SHARED))))

# pkg-config can move a package whose folders are named from its prefix, and the CMake package finds
# the header from where it lies itself.
FILL = sed -e 's|@VERSION@|$(VERSION)|' -e 's|@SONAME@|$(SONAME)|' -e 's|@SHARED@|$(SHARED)|' \
	-e 's|@STATIC@|liblzlfs.a|' -e 's|@IMPORT_LIBRARY@||' \
	-e 's|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|' -e 's|@PREFIX@|$(PREFIX)|' \
	-e 's|@LIBDIR@|$(patsubst $(PREFIX)/%,$${prefix}/%,$(libdir))|' \
	-e 's|@INCLUDEDIR@|$(patsubst $(PREFIX)/%,$${prefix}/%,$(INCLUDEDIR))|' \
	-e "s|@POINTER_SIZE@|$(POINTER_SIZE)|" \
	-e "s|@LIBDIR_TO_INCLUDEDIR@|$$(realpath -ms --relative-to='$(libdir)' '$(INCLUDEDIR)')|"
fill = $(FILL) packaging/$(1).in | install -Dm644 /dev/stdin '$(DESTDIR)$(2)/$(1)'

install: all
	install -Dm644 include/lzlfs.h '$(DESTDIR)$(INCLUDEDIR)/lzlfs.h'
	install -Dm644 $(BUILD)/liblzlfs.a '$(DESTDIR)$(libdir)/liblzlfs.a'
	install -Dm755 $(BUILD)/$(SHARED) '$(DESTDIR)$(libdir)/$(SHARED)'
	ln -sf $(SHARED) '$(DESTDIR)$(libdir)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(libdir)/liblzlfs.so'
	$(call fill,lzlfs.pc,$(libdir)/pkgconfig)
	$(call fill,lzlfsConfig.cmake,$(cmakedir))
	$(call fill,lzlfsConfigVersion.cmake,$(cmakedir))
	install -Dm755 $(BUILD)/lzlfs '$(DESTDIR)$(BINDIR)/lzlfs'
	install -Dm644 $(BUILD)/lzlfs.man '$(DESTDIR)$(MANDIR)/man1/lzlfs.1'
	install -Dm644 $(BUILD)/lzlfs.bash '$(DESTDIR)$(DATADIR)/bash-completion/completions/lzlfs'
	install -Dm644 $(BUILD)/lzlfs.zsh '$(DESTDIR)$(DATADIR)/zsh/site-functions/_lzlfs'
	install -Dm644 $(BUILD)/lzlfs.fish '$(DESTDIR)$(DATADIR)/fish/vendor_completions.d/lzlfs.fish'
	install -Dm644 -t '$(DESTDIR)$(DATADIR)/doc/lzlfs' LICENSE-APACHE LICENSE-MIT NOTICE

uninstall:
	rm -f '$(DESTDIR)$(INCLUDEDIR)/lzlfs.h' '$(DESTDIR)$(BINDIR)/lzlfs' '$(DESTDIR)$(MANDIR)/man1/lzlfs.1' \
		$(foreach name,liblzlfs.a liblzlfs.so $(SONAME) $(SHARED) pkgconfig/lzlfs.pc,'$(DESTDIR)$(libdir)/$(name)') \
		'$(DESTDIR)$(DATADIR)/bash-completion/completions/lzlfs' \
		'$(DESTDIR)$(DATADIR)/zsh/site-functions/_lzlfs' \
		'$(DESTDIR)$(DATADIR)/fish/vendor_completions.d/lzlfs.fish'
	rm -rf '$(DESTDIR)$(cmakedir)' '$(DESTDIR)$(DATADIR)/doc/lzlfs'
