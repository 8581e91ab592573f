mod events;
mod offers;
