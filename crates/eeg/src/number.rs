/// How one value is stored, least significant byte first.
#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    I8,
    U8,
    I16,
    U16,
    I24,
    I32,
    U32,
    I64,
    F32,
    F64,
}

impl Number {
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I24 => 3,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::F64 => 8,
        }
    }

    /// Appends every whole value in `bytes`.
    pub fn decode(self, bytes: &[u8], values: &mut Vec<f64>) {
        self.decode_in::<false>(bytes, values);
    }

    /// As [`Number::decode`], of values whose most significant byte comes first.
    pub fn decode_big_endian(self, bytes: &[u8], values: &mut Vec<f64>) {
        self.decode_in::<true>(bytes, values);
    }

    fn decode_in<const BIG: bool>(self, bytes: &[u8], values: &mut Vec<f64>) {
        fn each<const BIG: bool, const N: usize>(bytes: &[u8], values: &mut Vec<f64>, decode: impl Fn([u8; N]) -> f64) {
            let ordered = |value: &[u8; N]| if BIG { std::array::from_fn(|at| value[N - 1 - at]) } else { *value };
            values.extend(bytes.as_chunks().0.iter().map(ordered).map(decode));
        }
        match self {
            Self::I8 => each::<BIG, _>(bytes, values, |value| i8::from_le_bytes(value).into()),
            Self::U8 => each::<BIG, _>(bytes, values, |value| u8::from_le_bytes(value).into()),
            Self::I16 => each::<BIG, _>(bytes, values, |value| i16::from_le_bytes(value).into()),
            Self::U16 => each::<BIG, _>(bytes, values, |value| u16::from_le_bytes(value).into()),
            Self::I24 => each::<BIG, _>(bytes, values, |[a, b, c]| (i32::from_le_bytes([0, a, b, c]) >> 8).into()),
            Self::I32 => each::<BIG, _>(bytes, values, |value| i32::from_le_bytes(value).into()),
            Self::U32 => each::<BIG, _>(bytes, values, |value| u32::from_le_bytes(value).into()),
            Self::I64 => each::<BIG, _>(bytes, values, |value| i64::from_le_bytes(value) as f64),
            Self::F64 => each::<BIG, _>(bytes, values, f64::from_le_bytes),
            Self::F32 => each::<BIG, _>(bytes, values, |value| f32::from_le_bytes(value).into()),
        }
    }
}

/// The bytes of a field, or zeros if it lies past the end.
pub fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes.get(at..).and_then(|rest| rest.first_chunk()).copied().unwrap_or([0; N])
}
