//! Draws a group's atoms in proportion to their favour. A listed atom is drawn directly, and any other by rejection.

use super::atoms::Strand;
use super::bins::MOST_BINS;
use super::group::{StrandId, Twisted};
use super::sources::Group;
use crate::simd;
use crate::stats::{Alias, Random};

/// Candidates are tested this many at a time, so that their reads of the trace overlap.
const CANDIDATES: usize = 64;
/// This share of the draws is not twisted. It bounds the weight of a phase that its atom misjudges.
const UNTWISTED_SHARE: f64 = 0.02;

/// Atoms of one strand that are proposed alike: those of one listed bin, or else all of them.
#[derive(Clone, Copy)]
struct Lot {
    strand: usize,
    /// A listed bin, and where its atoms begin in the list.
    listed: Option<(usize, usize)>,
    count: u32,
}

struct Odds {
    id: StrandId,
    atoms: Strand,
    /// By bin: the logarithm of an atom's chance over its share of the phases, and the chance that a trial takes it.
    log_densities: [f64; MOST_BINS],
    acceptances: [f64; MOST_BINS],
}

pub struct Lottery {
    strands: Vec<Odds>,
    lots: Vec<Lot>,
    chooser: Alias,
}

/// An atom that was drawn.
pub struct Atom {
    pub strand: Strand,
    pub number: usize,
    pub log_density: f64,
}

impl Lottery {
    pub fn new(twisted: &Twisted, ids: impl Iterator<Item = StrandId> + Clone) -> Self {
        let log_mgf = twisted.log_mgf(ids.clone());
        let (mut strands, mut lots, mut masses) = (Vec::new(), Vec::new(), Vec::new());
        for (strand, id) in ids.enumerate() {
            let (bins, atoms) = (twisted.bins(id), twisted.strand(id));
            let mut densities = [0.0; MOST_BINS];
            simd::exponentiate(twisted.exponents(id, &mut densities), log_mgf);
            let densities = densities.map(|density| UNTWISTED_SHARE + (1.0 - UNTWISTED_SHARE) * density);
            let log_densities =
                std::array::from_fn(|bin| if bin < bins.counts.len() { densities[bin].ln() } else { 0.0 });
            // Rounding can take a value to an empty bin when it is found again. Such a bin has the lowest value for its mean.
            let is_listed = |bin: usize| bin >= bins.first_listed && bins.counts.get(bin) != Some(&0);
            let unlisted = |bin: usize| if is_listed(bin) { 0.0 } else { densities[bin] };
            let highest = (0..bins.first_listed).map(unlisted).fold(0.0, f64::max);
            lots.push(Lot { strand, listed: None, count: bins.atoms as u32 });
            masses.push(atoms.width * bins.atoms as f64 * highest);
            let mut first = 0;
            for (bin, &count) in
                bins.counts.iter().enumerate().skip(bins.first_listed).filter(|&(_, &count)| count > 0)
            {
                lots.push(Lot { strand, listed: Some((bin, first)), count });
                masses.push(atoms.width * f64::from(count) * densities[bin]);
                first += count as usize;
            }
            strands.push(Odds {
                id,
                atoms,
                log_densities,
                acceptances: std::array::from_fn(|bin| unlisted(bin) / highest),
            });
        }
        Self { strands, lots, chooser: Alias::new(masses) }
    }

    /// Appends `count` independent atoms.
    pub fn draw(
        &self,
        group: &Group,
        twisted: &Twisted,
        count: usize,
        random: &mut Random,
        atoms: &mut Vec<Atom>,
    ) {
        let wanted = atoms.len() + count;
        let (mut phases, mut values, mut candidates) =
            ([0.0; CANDIDATES], [0.0; CANDIDATES], [(&self.lots[0], 0); CANDIDATES]);
        while atoms.len() < wanted {
            let count = (2 * (wanted - atoms.len())).min(CANDIDATES);
            for (phase, candidate) in phases.iter_mut().zip(&mut candidates).take(count) {
                let lot = &self.lots[self.chooser.pick(random.bits()) as usize];
                let (odds, member) = (&self.strands[lot.strand], random.below(lot.count.into()) as usize);
                let number = lot
                    .listed
                    .map_or(member, |(_, first)| twisted.bins(odds.id).listed[first + member] as usize);
                (*phase, *candidate) = (odds.atoms.middle(number), (lot, number));
            }
            twisted.values(group, &phases[..count], &mut values[..count]);
            for (&(lot, number), &value) in candidates.iter().zip(&values[..count]) {
                let odds = &self.strands[lot.strand];
                let bin = lot.listed.map_or_else(|| twisted.bin(odds.id, value), |(bin, _)| bin);
                if (lot.listed.is_some() || random.uniform() < odds.acceptances[bin]) && atoms.len() < wanted
                {
                    atoms.push(Atom { strand: odds.atoms, number, log_density: odds.log_densities[bin] });
                }
            }
        }
    }
}
