//! `.eh_frame_hdr`: the sorted table by which an unwinder finds a function's entry in `.eh_frame`.

use gimli::constants::{DW_EH_PE_datarel, DW_EH_PE_pcrel, DW_EH_PE_sdata4, DW_EH_PE_udata4};

use super::image::{Class, Image, Section};
use crate::x64::unwind::SECTION;

pub const INDEX: &str = ".eh_frame_hdr";
const HEAD_BYTES: usize = 12;

pub fn reserve_index(image: &mut Image) {
    let Some(frames) = image.find(SECTION) else { return };
    let frames = &mut image.sections[frames].bytes;
    // An entry of no length ends the section.
    frames.extend([0; 4]);
    let room = vec![0; HEAD_BYTES + 8 * entries(frames).count()];
    image.sections.push(Section::new(INDEX.as_bytes(), Class::ReadOnly, 4, room));
}

/// The image has been relocated.
pub fn fill_index(image: &mut Image) {
    let (Some(frames), Some(index)) = (image.find(SECTION), image.find(INDEX)) else { return };
    let frames = &image.sections[frames];
    let to_frames = frames.address.wrapping_sub(image.sections[index].address) as i32;
    // An entry's third field is the distance from there to its function.
    let row = |at: usize| [to_frames + at as i32 + 8 + field(&frames.bytes, at + 8), to_frames + at as i32];
    let mut rows: Vec<_> = entries(&frames.bytes).map(row).collect();
    rows.sort_unstable();
    let signed = DW_EH_PE_sdata4.0;
    let mut bytes = vec![1, DW_EH_PE_pcrel.0 | signed, DW_EH_PE_udata4.0, DW_EH_PE_datarel.0 | signed];
    let fields = [to_frames - 4, rows.len() as i32].into_iter().chain(rows.into_iter().flatten());
    bytes.extend(fields.flat_map(i32::to_le_bytes));
    image.sections[index].bytes = bytes;
}

/// Where each function's entry starts. The second field of the common entry is 0.
fn entries(frames: &[u8]) -> impl Iterator<Item = usize> {
    let starts = std::iter::successors(Some(0), |&at| {
        Some(at + 4 + field(frames, at) as usize).filter(|&next| next < frames.len())
    });
    starts.take_while(|&at| field(frames, at) != 0).filter(|&at| field(frames, at + 4) != 0)
}

fn field(bytes: &[u8], at: usize) -> i32 {
    i32::from_le_bytes(*bytes[at..].first_chunk().expect("an entry is whole"))
}
