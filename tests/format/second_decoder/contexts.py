"""The contexts of the context-mixing coder, for text, code and records."""

from collections import defaultdict

LOWER, UPPER, DIGITS = range(97, 123), range(65, 91), range(48, 58)


def hashed(a, b):
    m = ((a * 0x2C9277B5) ^ b) * 0x9E3779B1 % 2**32
    return m ^ (m >> 15)


def byte_set(ranges):
    """The bytes of a list such as "40-4F F0"."""
    return {
        byte for part in ranges.split() for byte in range(int(part[:2], 16), int(part[-2:], 16) + 1)
    }


def sort(c):
    sorts = [LOWER, UPPER, DIGITS, b" ", b"\n", range(0x80, 0xC0), range(0xC0, 0x100)]
    return next((index for index, members in enumerate(sorts) if c in members), 7)


def size(c):
    return (c > 0) + (c >= 16) + (c >= 128)


class TextState:
    def __init__(self):
        self.shape = self.part = self.last_part = self.punctuation = 0
        self.word = self.last_word = self.first_word = self.above_word = 0
        self.indent = self.above_indent = self.start = self.above_start = 0
        self.brackets = [0] * 16
        self.top = 0
        self.begun = False

    def take_in(self, c1, c2, i):
        letter = c1 in LOWER or c1 in UPPER or c1 >= 0x80
        kind = ord("A") if c1 in UPPER else ord("a") if letter else ord("0") if c1 in DIGITS else c1
        if kind != self.shape & 255:
            self.shape = (self.shape << 8 | kind) % 2**64
        folded = c1 + 32 if c1 in UPPER else c1
        if self.part and (not letter or (c1 in UPPER and c2 in LOWER)):
            self.last_part, self.part = self.part, 0
        if letter:
            self.part = hashed(self.part, folded)
        if letter or kind in b"0_":
            self.word = hashed(self.word, folded)
        else:
            self.take_in_separator(c1)
        if c1 == ord("\n"):
            if self.begun:
                self.above_indent, self.above_word = self.indent, self.first_word
            self.above_start, self.start = self.start, i
            self.indent = self.first_word = 0
            self.begun = False
        elif c1 > 32:
            self.begun = True
        elif not self.begun:
            self.indent = min(self.indent + 1, 255)

    def take_in_separator(self, c1):
        if self.word:
            self.last_word, self.word = self.word, 0
            self.first_word = self.first_word or self.last_word
        if c1 != ord(" "):
            self.punctuation = (self.punctuation << 8 | c1) % 2**32
        if c1 in b"([{":
            self.top = (self.top + 1) % 16
            self.brackets[self.top] = self.indent << 8 | c1
        if c1 in b")]}":
            self.top = (self.top + 15) % 16

    def syntax(self):
        if self.begun:
            return hashed(self.word, self.punctuation & 0xFFFFFF)
        return hashed(256 * self.indent + self.above_indent, self.punctuation & 0xFFFF)

    def enclosure(self):
        bracket = self.brackets[self.top]
        return bracket & 255 if self.begun else ((bracket >> 8) - self.indent) << 8


PREFIXES = byte_set("40-4F 64-67 F0 F2 F3")
WITH_MODRM = byte_set("63 69 6B 80-8F C0 C1 C6 C7 D0-D3 D8-DF F6 F7 FE FF")
SHORT_IMMEDIATE = byte_set("6A 6B 70-80 83 A8 B0-B7 C0 C1 C6 EB")
LONG_IMMEDIATE = byte_set("68 69 81 A9 B8-BF C7")
ESCAPED_ALONE = byte_set("05 0B A2 C8-CF")
ESCAPED_IMMEDIATE = byte_set("70-73 BA C2 C4-C6")


def immediate_length(opcode, prefix):
    if (opcode < 0x40 and opcode & 7 == 4) or opcode in SHORT_IMMEDIATE:
        return 1
    if 0xB8 <= opcode <= 0xBF and 0x48 <= prefix <= 0x4F:
        return 8
    if (opcode < 0x40 and opcode & 7 == 5) or opcode in LONG_IMMEDIATE:
        return 2 if prefix == 0x66 else 4
    return 4 if opcode in (0xE8, 0xE9) else 0


class InstructionState:
    """Each field is a method that takes in a byte, and returns the next field."""

    def __init__(self):
        self.field = "opcode"
        self.head = self.imm = self.disp = self.e1 = self.e2 = self.e3 = 0

    def take_in(self, c1):
        self.field = getattr(self, self.field)(c1)

    def opcode(self, c1):
        if c1 == 0x0F:
            self.head ^= 0x80000000
            return "escaped"
        if c1 in PREFIXES:
            self.head = c1 << 24
            return "opcode"
        self.head |= c1 << 16
        self.imm = immediate_length(c1, self.head >> 24)
        return "modrm" if (c1 < 0x40 and c1 & 4 == 0) or c1 in WITH_MODRM else self.operands()

    def escaped(self, c1):
        self.head ^= c1 << 16
        if c1 in (0x38, 0x3A):
            self.imm = int(c1 == 0x3A)
            return "third"
        if 0x80 <= c1 <= 0x8F:
            self.imm = 4
            return self.operands()
        if c1 in ESCAPED_ALONE:
            return self.operands()
        self.imm = int(c1 in ESCAPED_IMMEDIATE)
        return "modrm"

    def third(self, c1):
        self.head ^= c1 << 16
        return "modrm"

    def modrm(self, c1):
        self.head |= c1 << 8
        if c1 & 0x38 == 0:
            self.imm = {0xF6: 1, 0xF7: 4}.get((self.head >> 16) & 255, self.imm)
        self.disp = 4 if c1 & 0xC7 == 5 else (0, 1, 4, 0)[c1 >> 6]
        return "sib" if c1 < 0xC0 and c1 & 7 == 4 else self.operands()

    def sib(self, c1):
        self.head |= c1
        if self.disp == 0 and c1 & 7 == 5:
            self.disp = 4
        return self.operands()

    def displacement(self, c1):
        self.disp -= 1
        return self.operands()

    def immediate(self, c1):
        self.imm -= 1
        return self.operands()

    def operands(self):
        if self.disp:
            return "displacement"
        if self.imm:
            return "immediate"
        self.e3, self.e2, self.e1, self.head = self.e2, self.e1, self.head, 0
        return "opcode"

    def phase(self):
        return {
            "opcode": int(self.head != 0),
            "escaped": 2,
            "third": 3,
            "modrm": 4,
            "sib": 5,
            "displacement": 5 + self.disp,
            "immediate": 9 + self.imm,
        }[self.field]


class Contexts:
    """Each segment type is a method that returns the fourteen contexts, `class` and `extra`."""

    def __init__(self, out):
        self.out = out
        self.segment_type = "text"
        self.stride = 0
        self.followers = defaultdict(int)
        self.words = TextState()
        self.instruction = InstructionState()

    def at(self, j):
        return self.out[j] if 0 <= j < len(self.out) else 0

    def advance(self):
        """Takes in the last byte, and returns the keys and selectors of the next."""
        i = len(self.out)
        c1, c2, c3, c4, c5, c6 = (self.at(i - j) for j in range(1, 7))
        if i > 0:
            self.followers[c2 | c3 << 8] = (self.followers[c2 | c3 << 8] << 8 | c1) % 2**16
            if self.segment_type == "text":
                self.words.take_in(c1, c2, i)
            elif self.segment_type == "code":
                self.instruction.take_in(c1)
        o2 = c1 | c2 << 8
        o3 = o2 | c3 << 16
        o4 = o3 | c4 << 24
        o6 = hashed(o4, c5 | c6 << 8)
        indirect = self.followers[o2] << 8 | c1
        lanes, *selectors = getattr(self, self.segment_type)(i, c1, o2, o3, o4, o6, indirect)
        return [hashed(context, k + 1) for k, context in enumerate(lanes)], *selectors

    def text(self, i, o1, o2, o3, o4, o6, indirect):
        state = self.words
        shape1, shape0 = divmod(state.shape, 2**32)
        column = i - state.start
        over = self.at(state.above_start + column)
        lanes = [
            o2,
            o3,
            o4,
            hashed(state.part, o1),
            hashed(state.part, state.last_part),
            state.syntax(),
            hashed(shape0, state.enclosure()),
            o6,
            o1,
            hashed(hashed(state.word, o1), state.last_word),
            indirect,
            hashed(256 * over + o1, min(column, 80)),
            hashed(hashed(state.word, o1), state.first_word or state.above_word),
            hashed(shape0, shape1),
        ]
        return lanes, 8 * sort(o1) + sort(o2 >> 8), o1

    def code(self, i, o1, o2, o3, o4, o6, indirect):
        state = self.instruction
        phase, e1, e2, e3 = state.phase(), state.e1, state.e2, state.e3
        here = hashed(state.head, phase)
        so_far = hashed(here, o1) if state.field in ("displacement", "immediate") else here
        lanes = [
            o2,
            phase,
            o4,
            so_far,
            hashed(so_far, e1),
            hashed(phase, o1),
            hashed(here, (e1 >> 16) & 255),
            o6,
            hashed(phase, o4 & 0xFFFFFF00),
            hashed(hashed(so_far, e1), e2),
            indirect,
            hashed(so_far, e2),
            hashed(hashed(here, e1 >> 16), hashed(e2 >> 16, e3 >> 16)),
            o3,
        ]
        return lanes, phase, (state.head >> 16) & 255

    def records(self, i, o1, o2, o3, o4, o6, indirect):
        stride = self.stride
        up, up2 = self.at(i - stride), self.at(i - 2 * stride)
        cell = i % stride + 64 * stride
        lanes = [
            o2,
            o1,
            o4,
            hashed(up, cell),
            o4 & 0xFF00,
            o4 & 0xFFFF00,
            hashed((2 * up - up2) & 255, stride),
            o6,
            o4 & 0xFFFF0000,
            hashed(cell, o1),
            o4 & 0xF0F0F0F0,
            hashed(256 * up + o1, self.at(i - stride - 1)),
            0,
            o3,
        ]
        return lanes, size(o1) + 4 * size(o2 >> 8) + 16 * size(o4 >> 24), o1
