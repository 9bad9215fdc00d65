//! The paper's other baseline: a k-d tree that takes scales and a mask with each query. No crate has one.

use std::collections::BinaryHeap;

const LEAF_POINTS: usize = 32;
const TIME: usize = 3;

/// East, north, up and time.
pub(super) type Coordinates = [f32; 4];

/// Implicit: node `n` has the children `2n + 1` and `2n + 2`, each with half of its points.
pub(super) struct KdTree {
    points: Vec<Coordinates>,
    boxes: Vec<[Coordinates; 2]>,
}

pub(super) struct Search {
    pub at: Coordinates,
    pub weights: Coordinates,
    pub latest: f32,
    pub k: usize,
    /// The bits of the squared distances.
    pub best: BinaryHeap<u32>,
    pub compared: usize,
}

impl KdTree {
    pub fn new(mut points: Vec<Coordinates>) -> Self {
        let mut boxes = vec![Default::default(); 2 * points.len().div_ceil(LEAF_POINTS).next_power_of_two()];
        split(&mut points, 0, &mut boxes);
        Self { points, boxes }
    }

    pub fn find(&self, search: &mut Search) {
        search.best.clear();
        self.visit(0, &self.points, search);
    }

    fn visit(&self, node: usize, points: &[Coordinates], search: &mut Search) {
        if points.len() <= LEAF_POINTS {
            search.compared += points.len();
            return points.iter().for_each(|point| search.offer(point));
        }
        let (low, high) = points.split_at(points.len() / 2);
        let mut children =
            [(2 * node + 1, low), (2 * node + 2, high)].map(|(n, part)| (search.bound(&self.boxes[n]), n, part));
        if children[1].0 < children[0].0 {
            children.swap(0, 1);
        }
        for (bound, child, part) in children {
            if bound < search.limit() {
                self.visit(child, part, search);
            }
        }
    }
}

fn split(points: &mut [Coordinates], node: usize, boxes: &mut [[Coordinates; 2]]) {
    let edge =
        |pick: fn(f32, f32) -> f32| std::array::from_fn(|axis| points.iter().map(|p| p[axis]).fold(f32::NAN, pick));
    let [low, high]: [Coordinates; 2] = [edge(f32::min), edge(f32::max)];
    boxes[node] = [low, high];
    if points.len() > LEAF_POINTS {
        let widest = (0..4).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
        points.select_nth_unstable_by(points.len() / 2, |a, b| a[widest].total_cmp(&b[widest]));
        let (below, above) = points.split_at_mut(points.len() / 2);
        split(below, 2 * node + 1, boxes);
        split(above, 2 * node + 2, boxes);
    }
}

impl Search {
    fn distance(&self, point: &Coordinates) -> u32 {
        (0..4).map(|axis| (point[axis] - self.at[axis]).powi(2) * self.weights[axis]).sum::<f32>().to_bits()
    }

    fn limit(&self) -> u32 {
        self.best.peek().copied().filter(|_| self.best.len() == self.k).unwrap_or(u32::MAX)
    }

    fn bound(&self, [low, high]: &[Coordinates; 2]) -> u32 {
        let mut nearest: Coordinates = std::array::from_fn(|axis| self.at[axis].max(low[axis]).min(high[axis]));
        nearest[TIME] = nearest[TIME].min(self.latest);
        if low[TIME] > self.latest { u32::MAX } else { self.distance(&nearest) }
    }

    fn offer(&mut self, point: &Coordinates) {
        let distance = self.distance(point);
        if point[TIME] <= self.latest && distance < self.limit() {
            if self.best.len() < self.k {
                self.best.push(distance);
            } else if let Some(mut furthest) = self.best.peek_mut() {
                *furthest = distance;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn it_finds_what_a_scan_finds() {
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let points: Vec<Coordinates> = (0..5_000).map(|_| random.random()).collect();
        let tree = KdTree::new(points.clone());
        for &at in &points[..20] {
            let mut search =
                Search { at, weights: random.random(), latest: at[TIME] - 0.1, k: 50, best: [].into(), compared: 0 };
            let visible = points.iter().filter(|point| point[TIME] <= search.latest);
            let mut expected: Vec<_> = visible.map(|point| search.distance(point)).collect();
            expected.sort_unstable();
            expected.truncate(50);
            tree.find(&mut search);
            assert_eq!(search.best.into_sorted_vec(), expected);
        }
    }
}
