//! The store's blocks on the device. They are immutable, so each is uploaded once, and stays until nobody holds it.

use std::ops::Range;
use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::layout::DeviceBlock;
use crate::store::{Block, Snapshot};

/// Half of what every adapter can bind at once, and over three times the largest block.
pub(super) const PAGE_WORDS: usize = 16 << 20;

pub(super) struct Pages {
    page_words: usize,
    /// `None` where a page has been given back.
    pages: Vec<Option<Page>>,
    resident: HashMap<u64, Resident>,
}

struct Page {
    buffer: wgpu::Buffer,
    /// In order, and never adjacent.
    free: Vec<Range<usize>>,
}

struct Resident {
    block: Weak<Block>,
    page: usize,
    words: Range<usize>,
}

impl Pages {
    pub fn new(page_words: usize) -> Self {
        Self { page_words, pages: Vec::new(), resident: HashMap::default() }
    }

    /// Makes all of a snapshot resident, and returns how many bytes that took.
    pub fn upload(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, snapshot: &Snapshot) -> u64 {
        self.release_unused();
        let mut uploaded = 0;
        for block in snapshot.blocks() {
            if self.resident.contains_key(&block.id) {
                continue;
            }
            let parts: [&[u32]; 3] =
                [bytemuck::cast_slice(&block.nodes), &block.starts, bytemuck::cast_slice(&block.coordinates)];
            let (page, buffer, words) = self.allocate(device, parts.iter().map(|part| part.len()).sum());
            let mut at = words.start;
            for part in parts {
                queue.write_buffer(&buffer, 4 * at as u64, bytemuck::cast_slice(part));
                at += part.len();
            }
            uploaded += 4 * words.len() as u64;
            self.resident.insert(block.id, Resident { block: Arc::downgrade(block), page, words });
        }
        uploaded
    }

    /// The pages that hold an uploaded snapshot, each with its blocks by rising hour. The newest data come first, as
    /// they usually give the tightest limit.
    pub fn directories(&self, snapshot: &Snapshot) -> Vec<(&wgpu::Buffer, Vec<DeviceBlock>)> {
        let (mut by_page, mut first_point) = (vec![Vec::new(); self.pages.len()], 0);
        for block in snapshot.blocks() {
            if let Some(Resident { page, words, .. }) = self.resident.get(&block.id) {
                let starts = words.start + size_of_val(&*block.nodes) / 4;
                by_page[*page].push(DeviceBlock {
                    hour: block.hour.0,
                    nodes: words.start as u32,
                    starts: starts as u32,
                    coordinates: (starts + block.starts.len()) as u32,
                    segment_count: block.segment_count() as u32,
                    first_point,
                });
            }
            first_point += block.len() as u32;
        }
        let mut directories: Vec<_> = (self.pages.iter().zip(by_page))
            .filter_map(|(page, blocks)| {
                Some((&page.as_ref()?.buffer, blocks)).filter(|(_, blocks)| !blocks.is_empty())
            })
            .collect();
        directories.sort_by_key(|(_, blocks)| std::cmp::Reverse(blocks.last().map(|block| block.first_point)));
        directories
    }

    pub fn buffers(&self) -> impl Iterator<Item = &wgpu::Buffer> {
        self.pages.iter().flatten().map(|page| &page.buffer)
    }

    fn allocate(&mut self, device: &wgpu::Device, length: usize) -> (usize, wgpu::Buffer, Range<usize>) {
        for (number, page) in self.pages.iter_mut().enumerate() {
            if let Some(page) = page
                && let Some(words) = page.take(length)
            {
                return (number, page.buffer.clone(), words);
            }
        }
        let size = self.page_words.max(length);
        let buffer = device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("page"),
            size: 4 * size as u64,
            usage: wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let number = self.pages.iter().position(Option::is_none).unwrap_or_else(|| {
            self.pages.push(None);
            self.pages.len() - 1
        });
        self.pages[number] = Some(Page { buffer: buffer.clone(), free: std::iter::once(length..size).collect() });
        (number, buffer, 0..length)
    }

    fn release_unused(&mut self) {
        for (_, Resident { page, words, .. }) in self.resident.extract_if(|_, each| each.block.strong_count() == 0) {
            self.pages[page].take_if(|page| {
                page.give_back(words);
                4 * page.free[0].len() as u64 == page.buffer.size()
            });
        }
    }
}

impl Page {
    /// First fit.
    fn take(&mut self, length: usize) -> Option<Range<usize>> {
        let gap = self.free.iter_mut().find(|gap| gap.len() >= length)?;
        gap.start += length;
        Some(gap.start - length..gap.start)
    }

    fn give_back(&mut self, words: Range<usize>) {
        self.free.retain(|gap| !gap.is_empty());
        self.free.insert(self.free.partition_point(|gap| gap.start < words.start), words);
        self.free.dedup_by(|later, earlier| {
            let adjacent = earlier.end == later.start;
            if adjacent {
                earlier.end = later.end;
            }
            adjacent
        });
    }
}
