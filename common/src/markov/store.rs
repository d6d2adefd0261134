//! Packed states, numbered in the order in which they were added.
//!
//! A slot of the hash table holds 32 bits of the hash beside the number. So a search rarely reads a state that is
//! not the one it wants, and growing reads none.

pub struct StateStore {
    words: usize,
    states: Vec<u64>,
    /// The hash above the number plus one; 0 if empty.
    slots: Vec<u64>,
    count: usize,
}

impl StateStore {
    #[inline]
    pub fn hash(state: &[u64]) -> u32 {
        let mix = |value: u64| {
            let product = u128::from(value) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        (mix(state
            .iter()
            .fold(0x243f_6a88_85a3_08d3, |hash, word| mix(hash ^ word)))
            >> 32) as u32
    }

    #[inline]
    pub fn same(a: &[u64], b: &[u64]) -> bool {
        a.iter().zip(b).all(|(a, b)| a == b)
    }

    pub fn new(words: usize) -> Self {
        Self {
            words,
            states: Vec::new(),
            slots: vec![0; 64],
            count: 0,
        }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn get(&self, number: usize) -> &[u64] {
        &self.states[number * self.words..][..self.words]
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// Reads where a search would start, so that many searches wait for memory together.
    #[inline]
    pub fn touch(&self, hash: u32) -> u64 {
        self.slots[self.home(hash)]
    }

    /// The state's number, or the slot that it would take.
    #[inline]
    pub fn find(&self, state: &[u64], hash: u32) -> Result<u32, usize> {
        let mut place = self.home(hash);
        loop {
            match self.slots[place] {
                0 => return Err(place),
                slot if (slot >> 32) as u32 == hash
                    && Self::same(self.get(slot as u32 as usize - 1), state) =>
                {
                    return Ok(slot as u32 - 1);
                }
                _ => place = (place + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Room for it must have been reserved.
    #[inline]
    pub fn add(&mut self, state: &[u64], hash: u32) -> u32 {
        self.find(state, hash).unwrap_or_else(|place| {
            self.states.extend(state.iter().copied());
            self.count += 1;
            self.slots[place] = u64::from(hash) << 32 | self.count as u64;
            self.count as u32 - 1
        })
    }

    /// Adds one state, if it is new. `None` if there is no room.
    pub fn number(&mut self, state: &[u64]) -> Option<u32> {
        self.reserve(1, || usize::MAX)
            .then(|| self.add(state, Self::hash(state)))
    }

    /// Returns false if that many more states would not fit the memory, or their numbers 31 bits.
    pub fn reserve(&mut self, more: usize, free_memory: impl Fn() -> usize) -> bool {
        let needed = self.count + more;
        if needed >= 1 << 31 || self.states.try_reserve(more * self.words).is_err() {
            return false;
        }
        if 10 * needed <= 7 * self.slots.len() {
            return true;
        }
        let (size, mut slots) = ((needed * 10 / 7 + 1).next_power_of_two(), Vec::new());
        if (size > 1 << 16 && 8 * size > free_memory()) || slots.try_reserve_exact(size).is_err() {
            return false;
        }
        slots.resize(size, 0);
        for slot in std::mem::replace(&mut self.slots, slots)
            .into_iter()
            .filter(|&slot| slot != 0)
        {
            let mut place = self.home((slot >> 32) as u32);
            while self.slots[place] != 0 {
                place = (place + 1) & (size - 1);
            }
            self.slots[place] = slot;
        }
        true
    }
}
