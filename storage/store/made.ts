/** How many stores and topics this process has made in memory, by which one made for each request is found. */
export const inMemory = { made: 0 };
