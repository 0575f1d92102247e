//! Decides many bids with few verdicts.
//!
//! Bids are served in order. A run of them is put on the links together, and if every link admits its new mix, all are in:
//! a mix that fits still fits with less. Otherwise bisection finds the first that does not fit. Mixes only grow within a round,
//! so what a link has refused once is refused to the later bids too.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use super::facts::Place;
use super::{Links, is_passing};
use crate::error::{Error, Result};
use crate::service::admission::model::Mode;
use crate::service::admission::verdicts::{Judge, Mix, Ruling};
use crate::service::pool::{Priority, Ticket};
use crate::store::Holding;

/// A verdict on several bids may take this share of the time that is left. The rest is for those on fewer.
const GROUP_SHARE: f64 = 0.3;

pub struct Bid {
    /// It takes the emptiest that admits it.
    pub routes: Vec<Links>,
    /// What it asks for, and then what else it would take. A later one is tried only if no route admits the one before.
    pub tiers: Vec<Vec<Holding>>,
    pub replaces: Option<Arc<Place>>,
    pub deadline: Instant,
}

/// One link's verdict on one mix.
pub struct Judged {
    pub link: String,
    pub mix: Arc<Mix>,
    pub ruling: Arc<Ruling>,
    pub foreseen: bool,
}

/// Indices of a bid's tiers and routes.
#[derive(Clone, Copy)]
pub struct Offer {
    pub tier: usize,
    pub route: usize,
}

pub struct Award {
    /// `None` for a refusal.
    pub offer: Option<Offer>,
    /// Of the links that it got, or of those that were checked for its last tier.
    pub verdicts: Vec<Arc<Judged>>,
}

/// A link, and the streams that a bid would add to it and take from it.
type Change<'a> = (&'a str, Vec<(&'a str, &'a str, i64)>, Option<&'a str>);

impl Bid {
    fn change<'a>(&'a self, tier: usize, link: &'a str) -> Change<'a> {
        let added =
            self.tiers[tier].iter().map(|held| (&*held.trace, &*held.channel, held.streams)).collect();
        (link, added, self.leaving(link).map(|place| &*place.stream.trace))
    }

    fn leaving(&self, link: &str) -> Option<&Place> {
        self.replaces.as_deref().filter(|place| place.links.iter().any(|own| own == link))
    }

    fn enter(&self, tier: usize, link: &str, mix: &mut Mix) {
        self.leaving(link).into_iter().for_each(|place| mix.remove(&place.stream));
        mix.add(&self.tiers[tier]);
    }
}

/// A bid that a link did not admit: its index in the run, and the verdicts on it up to that link's.
struct Objection {
    at: usize,
    link: String,
    before: Vec<Arc<Judged>>,
    verdict: Result<Arc<Judged>>,
    /// Whether the verdict had all of the bid's time.
    is_unhurried: bool,
}

struct Packer<'a> {
    judge: &'a Judge,
    ticket: Ticket,
    /// With the bids that are in.
    mixes: BTreeMap<String, Mix>,
    /// By trace, in bit/s. Only a choice among routes needs them.
    rates: HashMap<String, f64>,
    closed: HashMap<Change<'a>, Vec<Arc<Judged>>>,
    /// The links in shadow mode that would have refused, which then admit the rest with that verdict.
    overruled: HashMap<String, Arc<Judged>>,
}

/// One award for each bid.
pub async fn pack(judge: &Judge, mixes: BTreeMap<String, Mix>, bids: &[&Bid]) -> Result<Vec<Result<Award>>> {
    let Some(deadline) = bids.iter().map(|bid| bid.deadline).max() else { return Ok(Vec::new()) };
    let ticket = judge.pool.ticket(Priority::Admission)?;
    let mut rates = HashMap::new();
    if bids.iter().any(|bid| bid.routes.len() > 1) {
        let asked = bids.iter().flat_map(|bid| bid.tiers.iter().flatten());
        let held = mixes.values().flat_map(|mix| &mix.holdings);
        rates = judge.mean_rates(asked.chain(held).collect(), &ticket, deadline).await?;
    }
    let mut packer =
        Packer { judge, ticket, mixes, rates, closed: HashMap::new(), overruled: HashMap::new() };
    let (mut awards, mut span) = (Vec::new(), bids.len());
    while awards.len() < bids.len() {
        let run = &bids[awards.len()..bids.len().min(awards.len() + span)];
        let mut offers = packer.offers(run);
        let (passed, objection) = packer.check(run, &mut offers).await?;
        awards.extend(run.iter().zip(&offers).map(|(bid, &offer)| Ok(packer.award(bid, offer, &passed))));
        span = if objection.is_some() { 1 } else { 2 * span };
        if let Some((objection, offer)) = objection {
            awards.extend(packer.heed(run[objection.at], offer, objection));
        }
    }
    Ok(awards)
}

impl<'a> Packer<'a> {
    /// The best offer that is not known to be refused, for each bid after those before it have taken theirs.
    fn offers(&self, run: &[&'a Bid]) -> Vec<Option<Offer>> {
        let rate = |holdings: &[Holding]| {
            holdings
                .iter()
                .map(|held| held.streams as f64 * self.rates.get(&held.trace).unwrap_or(&0.0))
                .sum::<f64>()
        };
        let mut loads: HashMap<&str, f64> = self
            .mixes
            .iter()
            .map(|(link, mix)| (&**link, mix.share_of_its_limit(rate(&mix.holdings) + mix.other_traffic())))
            .collect();
        let best = |bid: &&'a Bid| {
            // A route is as full as its fullest link, and then as its next fullest.
            let fullness = |route: &usize| {
                let mut own: Vec<u64> =
                    bid.routes[*route].iter().map(|link| loads[&**link].to_bits()).collect();
                own.sort_unstable_by(|a, b| b.cmp(a));
                own
            };
            let offer = (0..bid.tiers.len()).find_map(|tier| {
                let open =
                    (0..bid.routes.len()).filter(|&route| self.refusal(bid, Offer { tier, route }).is_none());
                Some(Offer { tier, route: open.min_by_key(fullness)? })
            })?;
            for link in &*bid.routes[offer.route] {
                *loads.entry(link).or_default() +=
                    self.mixes[link].share_of_its_limit(rate(&bid.tiers[offer.tier]));
            }
            Some(offer)
        };
        run.iter().map(best).collect()
    }

    fn refusal(&self, bid: &'a Bid, Offer { tier, route }: Offer) -> Option<&Vec<Arc<Judged>>> {
        let links = bid.routes[route].iter().filter(|_| !self.closed.is_empty());
        links.into_iter().find_map(|link| self.closed.get(&bid.change(tier, link)))
    }

    /// Cuts `offers` to the longest start that all links admit. Returns their verdicts, and why the next offer was cut.
    async fn check(
        &self,
        run: &[&Bid],
        offers: &mut Vec<Option<Offer>>,
    ) -> Result<(Vec<Arc<Judged>>, Option<(Objection, Offer)>)> {
        let mut objection = None;
        'anew: loop {
            let mut passed: Vec<Arc<Judged>> = Vec::new();
            for link in self.mixes.keys().filter(|link| !self.overruled.contains_key(*link)) {
                let crosses = |(at, offer): (usize, &Option<Offer>)| {
                    offer.filter(|offer| run[at].routes[offer.route].contains(link)).map(|offer| (at, offer))
                };
                let crossing: Vec<(usize, Offer)> = offers.iter().enumerate().filter_map(crosses).collect();
                if crossing.is_empty() {
                    continue;
                }
                let mut verdict = self.verdict(link, run, &crossing).await?;
                if let Some(judged) = verdict.as_ref().ok().filter(|judged| judged.ruling.answer.admits()) {
                    passed.push(Arc::clone(judged));
                    continue;
                }
                let (mut fitting, mut too_many) = (0, crossing.len());
                while too_many - fitting > 1 {
                    let middle = (fitting + too_many) / 2;
                    match self.verdict(link, run, &crossing[..middle]).await? {
                        Ok(judged) if judged.ruling.answer.admits() => fitting = middle,
                        refusal => (verdict, too_many) = (refusal, middle),
                    }
                }
                let (at, offer) = crossing[fitting];
                passed.retain(|judged| run[at].routes[offer.route].contains(&judged.link));
                objection = Some((
                    Objection { at, link: link.clone(), before: passed, verdict, is_unhurried: fitting == 0 },
                    offer,
                ));
                offers.truncate(at);
                continue 'anew;
            }
            return Ok((passed, objection));
        }
    }

    /// On the link's mix with these offers. The inner error is one that the mix has caused.
    async fn verdict(
        &self,
        link: &str,
        run: &[&Bid],
        offers: &[(usize, Offer)],
    ) -> Result<Result<Arc<Judged>>> {
        let mut mix = self.mixes[link].clone();
        offers.iter().for_each(|&(at, offer)| run[at].enter(offer.tier, link, &mut mix));
        let (mix, now) = (Arc::new(mix), Instant::now());
        let last = offers.iter().map(|&(at, _)| run[at].deadline).max().unwrap_or(now);
        let deadline = if offers.len() > 1 {
            now + last.saturating_duration_since(now).mul_f64(GROUP_SHARE)
        } else {
            last
        };
        match self.judge.verdict(&mix, &self.ticket, deadline).await {
            Err(error) if is_passing(&error) => Err(error),
            found => {
                Ok(found
                    .map(|(ruling, foreseen)| Arc::new(Judged { link: link.into(), mix, ruling, foreseen })))
            }
        }
    }

    /// Puts an offer that has passed on the links.
    fn award(&mut self, bid: &'a Bid, offer: Option<Offer>, passed: &[Arc<Judged>]) -> Award {
        let Some(Offer { tier, route }) = offer else {
            let refusal =
                |route| self.refusal(bid, Offer { tier: bid.tiers.len() - 1, route }).map(|all| (route, all));
            let mut verdicts: Vec<Arc<Judged>> = Vec::new();
            for (route, all) in (0..bid.routes.len()).filter_map(refusal) {
                let is_new = |judged: &&Arc<Judged>| !verdicts.iter().any(|known| known.link == judged.link);
                verdicts.extend(
                    all.iter()
                        .filter(|judged| bid.routes[route].contains(&judged.link))
                        .filter(is_new)
                        .cloned()
                        .collect::<Vec<_>>(),
                );
            }
            return Award { offer, verdicts };
        };
        let mut verdicts = Vec::new();
        for link in &*bid.routes[route] {
            self.mixes.get_mut(link).into_iter().for_each(|mix| bid.enter(tier, link, mix));
            verdicts.extend(
                self.overruled.get(link).or(passed.iter().find(|judged| judged.link == *link)).cloned(),
            );
        }
        Award { offer, verdicts }
    }

    /// Learns from an objection. Returns the bid's award if that ends it, and otherwise it is tried again.
    fn heed(&mut self, bid: &'a Bid, offer: Offer, objection: Objection) -> Option<Result<Award, Error>> {
        let Objection { link, mut before, verdict, is_unhurried, .. } = objection;
        let judged = match verdict {
            Ok(judged) => judged,
            Err(error) => return is_unhurried.then_some(Err(error)),
        };
        if judged.mix.settings.mode == Mode::Shadow {
            self.overruled.insert(link, judged);
            return None;
        }
        let is_late = judged.ruling.is_late();
        before.push(judged);
        if is_late {
            return is_unhurried.then_some(Ok(Award { offer: None, verdicts: before }));
        }
        let link = bid.routes[offer.route].iter().find(|own| **own == link)?;
        self.closed.insert(bid.change(offer.tier, link), before);
        None
    }
}
