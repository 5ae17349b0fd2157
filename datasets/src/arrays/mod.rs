//! Rows of numeric arrays that terms can refer to.
