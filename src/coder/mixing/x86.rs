//! A length decoder for x86-64, which tells the contexts of code what field of an instruction comes
//! next.
//!
//! Only lengths are decoded, and only of the common encodings. A wrong guess, or a start in the
//! middle of an instruction, mends itself within a few instructions.
//!
//! Frozen: every number and rule here.

/// What the next byte is.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Field {
    #[default]
    Opcode,
    /// The opcode after 0F.
    Escaped,
    /// The opcode after 0F 38 or 0F 3A.
    Third,
    ModRm,
    Sib,
    Displacement,
    Immediate,
}

#[derive(Default)]
pub struct Instruction {
    field: Field,
    /// The last prefix or escape, the opcode, ModRM and SIB, from the high byte down; 0 until seen.
    pub head: u32,
    /// The heads of the instructions before, the latest first.
    pub earlier: [u32; 3],
    /// The bytes that are left of each operand.
    displacement: u32,
    immediate: u32,
}

impl Instruction {
    /// A number under 32 for the field and the bytes that are left of it.
    #[inline(always)]
    pub fn phase(&self) -> u32 {
        match self.field {
            Field::Opcode if self.head == 0 => 0,
            Field::Displacement => 5 + self.displacement,
            Field::Immediate => 9 + self.immediate,
            field => 1 + field as u32,
        }
    }

    #[inline(always)]
    pub fn in_operands(&self) -> bool {
        matches!(self.field, Field::Displacement | Field::Immediate)
    }

    #[inline(never)]
    pub fn advance(&mut self, byte: u8) {
        let value = u32::from(byte);
        let prefix = self.head >> 24;
        match self.field {
            Field::Opcode => match byte {
                0x0F => (self.field, self.head) = (Field::Escaped, self.head ^ 0x80 << 24),
                0x40..=0x4F | 0x64..=0x67 | 0xF0 | 0xF2 | 0xF3 => self.head = value << 24,
                _ => {
                    self.head |= value << 16;
                    self.immediate = immediate_len(byte, prefix);
                    self.after_opcode(has_modrm(byte));
                }
            },
            Field::Escaped | Field::Third => {
                self.head ^= value << 16;
                match (self.field, byte) {
                    (Field::Third, _) => self.after_opcode(true),
                    (_, 0x38 | 0x3A) => {
                        (self.field, self.immediate) = (Field::Third, u32::from(byte == 0x3A));
                    }
                    (_, 0x80..=0x8F) => (self.field, self.immediate) = (Field::Immediate, 4),
                    (_, 0x05 | 0x0B | 0xA2 | 0xC8..=0xCF) => self.after_opcode(false),
                    _ => {
                        self.immediate =
                            matches!(byte, 0x70..=0x73 | 0xBA | 0xC2 | 0xC4..=0xC6).into();
                        self.after_opcode(true);
                    }
                }
            }
            Field::ModRm => {
                self.head |= value << 8;
                // TEST is the one member of its group with an immediate.
                match (self.head >> 16) as u8 {
                    0xF6 if byte & 0x38 == 0 => self.immediate = 1,
                    0xF7 if byte & 0x38 == 0 => self.immediate = 4,
                    _ => {}
                }
                self.displacement =
                    if byte & 0xC7 == 5 { 4 } else { [0, 1, 4, 0][usize::from(byte >> 6)] };
                if byte < 0xC0 && byte & 7 == 4 { self.field = Field::Sib } else { self.operands() }
            }
            Field::Sib => {
                self.head |= value;
                if self.displacement == 0 && byte & 7 == 5 {
                    self.displacement = 4;
                }
                self.operands();
            }
            Field::Displacement => {
                self.displacement -= 1;
                self.operands();
            }
            Field::Immediate => {
                self.immediate -= 1;
                self.operands();
            }
        }
    }

    #[inline(always)]
    fn after_opcode(&mut self, modrm: bool) {
        if modrm { self.field = Field::ModRm } else { self.operands() }
    }

    /// Moves to the displacement, the immediate or the next instruction, whichever is due.
    #[inline(always)]
    fn operands(&mut self) {
        if self.displacement > 0 {
            self.field = Field::Displacement;
        } else if self.immediate > 0 {
            self.field = Field::Immediate;
        } else {
            self.earlier = [self.head, self.earlier[0], self.earlier[1]];
            (self.field, self.head) = (Field::Opcode, 0);
        }
    }
}

#[inline(always)]
fn has_modrm(opcode: u8) -> bool {
    match opcode {
        ..0x40 => opcode & 4 == 0,
        0x63 | 0x69 | 0x6B | 0x80..=0x8F | 0xC0 | 0xC1 | 0xC6 | 0xC7 => true,
        0xD0..=0xD3 | 0xD8..=0xDF | 0xF6 | 0xF7 | 0xFE | 0xFF => true,
        _ => false,
    }
}

#[inline(always)]
fn immediate_len(opcode: u8, prefix: u32) -> u32 {
    let word = if prefix == 0x66 { 2 } else { 4 };
    match opcode {
        ..0x40 if opcode & 7 == 4 => 1,
        ..0x40 if opcode & 7 == 5 => word,
        0x6A | 0x6B | 0x70..=0x80 | 0x83 | 0xA8 | 0xB0..=0xB7 | 0xC0 | 0xC1 | 0xC6 | 0xEB => 1,
        0xB8..=0xBF if prefix & 0xF8 == 0x48 => 8,
        0x68 | 0x69 | 0x81 | 0xA9 | 0xB8..=0xBF | 0xC7 => word,
        0xE8 | 0xE9 => 4,
        _ => 0,
    }
}
