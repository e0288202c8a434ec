/// The share of about the last 16 frames that went unanswered, in 256ths.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Loss(pub u8);

impl Loss {
    pub fn note_answered(&mut self) {
        self.0 -= self.0.div_ceil(16);
    }

    pub fn note_unanswered(&mut self) {
        self.0 += (u8::MAX - self.0) / 16;
    }
}
