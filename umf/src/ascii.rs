//! The characters and names that frames are made of.

/// Printable ASCII that GSM 03.38 carries in one septet, except the field separator.
#[inline]
pub(crate) const fn is_field_byte(byte: u8) -> bool {
    matches!(byte, b' '..=b'"' | b'$'..=b'Z' | b'_' | b'a'..=b'z')
}

/// Decodes hexadecimal into `out`, and returns the number of bytes.
pub(crate) fn unhex(hex: &[u8], out: &mut [u8]) -> Option<usize> {
    let (pairs, []) = hex.as_chunks::<2>() else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16);
    for (slot, &[high, low]) in out.get_mut(..pairs.len())?.iter_mut().zip(pairs) {
        *slot = (digit(high)? << 4 | digit(low)?) as u8;
    }
    Some(pairs.len())
}

/// How many fields follow a frame's name; `None` if `name` is none.
#[inline]
pub(crate) fn fields_after(name: &[u8]) -> Option<u8> {
    match name {
        b"WIFI" | b"GPRS" | b"SMS" => Some(8),
        b"ACK" | b"SET" => Some(4),
        b"UB1" | b"ERR" => Some(2),
        _ => None,
    }
}

/// The same for the frames that are known only at the start of a line. Their names were free to be
/// node IDs in version 1, and still are.
pub(crate) fn fields_after_leading(name: &[u8]) -> Option<u8> {
    match name {
        b"ST1" => Some(3),
        b"HRD" | b"AGN" => Some(4),
        _ => None,
    }
}
