/** The transmit queue of a UART or a USB adapter is one page of memory. A Pi 5 has the largest pages that boards ship with. */
export const LARGEST_PAGE = 16_384;
