"""The flight code built for another processor, and flown on an emulator of it."""
